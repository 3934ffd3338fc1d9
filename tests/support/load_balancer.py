"""A load balancer on loopback, for a browser to reach several replicas at one address."""

import contextlib
import select
import socket
import socketserver
import threading


@contextlib.contextmanager
def load_balancer(ports):
    """Yield the URL of a proxy that passes each connection to the first of the ports that accepts it."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            for port in ports:
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)) as replica:
                    with contextlib.suppress(OSError):
                        _relay(self.request, replica)
                    return

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/"
        finally:
            server.shutdown()


def _relay(client, replica):
    """Copy bytes both ways until either side closes."""
    other_side = {client: replica, replica: client}
    while True:
        for side in select.select(list(other_side), [], [])[0]:
            if not (data := side.recv(65536)):
                return
            other_side[side].sendall(data)
