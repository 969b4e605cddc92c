// Serves the protocol of piped.py. Each request returns to JavaScript, because that is the only
// time at which this port collects garbage.
import { readSync, writeSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const folder = process.argv[2];
const { loadMicroPython } = await import(pathToFileURL(join(folder, "micropython.mjs")));

function transfer(operation, descriptor, buffer) {
  for (let done = 0; done < buffer.length; ) {
    try {
      const moved = operation(descriptor, buffer, done, buffer.length - done);
      if (moved === 0) process.exit(0);
      done += moved;
    } catch (error) {
      if (error.code === "EOF" || error.code === "EPIPE") process.exit(0);
      if (error.code !== "EAGAIN") throw error;
    }
  }
  return buffer;
}
const read = (length) => transfer(readSync, 0, Buffer.alloc(length));

let printed = [];
const python = await loadMicroPython({
  url: join(folder, "micropython-ulab.wasm"),
  heapsize: 16 << 20,
  linebuffer: false,
  stdout: (bytes) => printed.push(Buffer.from(bytes)),
  stderr: (bytes) => printed.push(Buffer.from(bytes)),
});
python.FS.mkdir("/work");
python.runPython(`
import micropython, os, sys
os.chdir("/work")
names = {"__name__": "__main__"}
def serve():
    with open("/code") as code, open("/data", "rb") as data:
        with open("/sent", "wb") as sent, open("/traceback", "w") as traceback:
            names["receive"], names["send"] = data.readinto, sent.write
            try:
                exec(code.read(), names)
            except BaseException as error:
                micropython.heap_lock()
                while micropython.heap_unlock():
                    pass
                sys.print_exception(error, traceback)
`);

for (;;) {
  let line = "";
  while (!line.endsWith("\n")) line += read(1);
  const [codeLength, dataLength] = line.split(" ").map(Number);
  python.FS.writeFile("/code", read(codeLength));
  python.FS.writeFile("/data", read(dataLength));
  python.runPython("serve()");
  const [traceback, sent] = ["/traceback", "/sent"].map((path) => python.FS.readFile(path));
  const end = Buffer.from(`\0\x04${traceback.length} ${sent.length}\n`);
  transfer(writeSync, 1, Buffer.concat([...printed, end, traceback, sent]));
  printed = [];
}
