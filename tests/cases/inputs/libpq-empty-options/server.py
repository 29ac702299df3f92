"""A server on loopback that prints what one client sends at its start."""
import os, socket, struct, subprocess, sys
server = socket.create_server(("127.0.0.1", 0))
url = f"postgres://127.0.0.1:{server.getsockname()[1]}/shop?sslmode=disable"
clean = {name: value for name, value in os.environ.items() if not name.startswith("PG") and name != "USER"}
client = subprocess.Popen(["repairc", "check", url], env=clean, stderr=subprocess.DEVNULL)
with server.accept()[0] as connection, connection.makefile("rb") as stream:
    words = stream.read(struct.unpack("!i", stream.read(4))[0] - 4)[4:].decode().split("\0")
client.wait()
print(dict(zip(words[::2], words[1::2])).get(sys.argv[1], "not sent") or "sent empty")
