"""Checks whether a window can open. Qt aborts the process when it cannot, so this module must not import Qt."""

import ctypes
import os
import sys

# Each system library that Qt's wheel loads on Linux, and its Debian package.
_COMMON_LIBRARIES = {
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
}
_X11_LIBRARIES = {
    "libxcb.so.1": "libxcb1",
    "libX11-xcb.so.1": "libx11-xcb1",
    "libXext.so.6": "libxext6",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xinerama.so.0": "libxcb-xinerama0",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def _loads(library: str) -> bool:
    """Return whether this shared library can be loaded."""
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _uses_x11() -> bool:
    """Return whether Qt will draw through X11, which it calls `xcb`."""
    if platform := os.environ.get("QT_QPA_PLATFORM"):
        return platform == "xcb"
    if os.environ.get("DISPLAY"):
        return True
    return not os.environ.get("WAYLAND_DISPLAY")


def _missing_packages(uses_x11: bool) -> list[str]:
    """Return the Debian packages of the libraries that Qt needs and that do not load."""
    needed = dict(_COMMON_LIBRARIES)
    if uses_x11:
        needed.update(_X11_LIBRARIES)
    return [package for library, package in needed.items() if not _loads(library)]


def _display_answers() -> bool:
    """Return whether the X server that DISPLAY names accepts a connection."""
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    has_failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not has_failed


def window_problem() -> str | None:
    """Return why no window can open and what to do about it, or None if one can."""
    if sys.platform != "linux":
        return None
    uses_x11 = _uses_x11()
    if uses_x11 and not os.environ.get("DISPLAY"):
        return "There is no display for the window. Use a desktop, or `groundstation run`, which needs none."
    if missing := _missing_packages(uses_x11):
        packages = " ".join(missing)
        return f"Qt needs system libraries that are missing. On Debian or Ubuntu: sudo apt-get install {packages}"
    if uses_x11 and not _display_answers():
        return f"The display {os.environ['DISPLAY']} does not answer. Check DISPLAY, or use `groundstation run`."
    return None
