"""stream_clients.py HOST PORT CURSOR COUNT: reads that many event streams, until its input is closed."""

import selectors
import socket
import sys

host, port, cursor, count = sys.argv[1:]
clients = [socket.create_connection((host, int(port))) for _ in range(int(count))]
for client in clients:
    client.sendall(f"GET /v1/events/stream?after={cursor} HTTP/1.1\r\nHost: {host}:{port}\r\n\r\n".encode())
selector = selectors.DefaultSelector()
for client in clients:
    assert client.recv(65_536).startswith(b"HTTP/1.1 200")
    selector.register(client, selectors.EVENT_READ)
print("open", flush=True)
selector.register(sys.stdin, selectors.EVENT_READ)
while all(key.fileobj is not sys.stdin and key.fileobj.recv(1 << 20) for key, _ in selector.select()):
    pass
