"""Reads a simulated drone's flight record directly, with no link."""


def recorded_rows(world, address, layout, count):
    """Yield rows of the drone's record, from this address on."""
    recorder = world.ffi.addressof(world.c.core.recorder)
    data = world.ffi.new("uint8_t[]", layout.size)
    for row in range(count):
        world.lib.tumble_recorder_read(recorder, address + row * layout.size, len(data), data)
        yield layout.unpack(bytes(data))
