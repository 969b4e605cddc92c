"""MicroPython code that mounts a read-only library which is not on the board's flash."""

# `size(path)` is -1 for a missing path and -2 for a folder; `content(path)` is a file's bytes,
# or a stream of them.
MOUNT = """
def _mount(size, content):
    import io, os, sys
    class Library:
        def mount(self, *_):
            pass
        umount = chdir = mount
        def stat(self, path):
            n = size(path[1:])
            if n == -1:
                raise OSError(2)
            return (0x4000 if n < 0 else 0x8000, 0, 0, 0, 0, 0, max(n, 0), 0, 0, 0)
        def open(self, path, mode):
            self.stat(path)
            data = content(path[1:])
            if not hasattr(data, "read"):
                data = io.BytesIO(data)
            return data if "b" in mode else io.StringIO(data.read())
    try:
        from vfs import mount
    except ImportError:
        mount = os.mount
    mount(Library(), "/microbeat")
    sys.path.insert(0, "/microbeat")
"""
