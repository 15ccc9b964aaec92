"""Whether a window can open. Qt aborts the process when it cannot, so this must not import it."""

import ctypes
import os
import sys

# Each system library that Qt's wheel loads on Linux, and its Debian package.
_ALWAYS = {
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
}
_FOR_X11 = {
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
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _display_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    failed = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    return not failed


def window_problem() -> str | None:
    if sys.platform != "linux":
        return None
    wayland_only = os.environ.get("WAYLAND_DISPLAY") and not os.environ.get("DISPLAY")
    uses_x11 = (os.environ.get("QT_QPA_PLATFORM") or ("wayland" if wayland_only else "xcb")) == "xcb"
    if uses_x11 and not os.environ.get("DISPLAY"):
        return "There is no display for the window. Use a desktop, or `groundstation run`, which needs none."
    needed = _ALWAYS | (_FOR_X11 if uses_x11 else {})
    if missing := [package for library, package in needed.items() if not _loads(library)]:
        return (
            f"Qt needs system libraries that are missing. On Debian or Ubuntu: sudo apt-get install {' '.join(missing)}"
        )
    if uses_x11 and not _display_answers():
        return f"The display {os.environ['DISPLAY']} does not answer. Check DISPLAY, or use `groundstation run`."
    return None
