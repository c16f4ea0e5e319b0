"""The floor: writes the coil on the first byte from the feed, without parsing anything.

Usage: floor.py FEED_PORT BOARD_PORT
"""

import socket
import sys

UPGRADE = (
    b"GET /bare HTTP/1.1\r\nHost: 127.0.0.1\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
CLOSE_COIL = bytes.fromhex("00010000000601050000ff00")


def main(feed_port: int, board_port: int) -> None:
    board = socket.create_connection(("127.0.0.1", board_port))
    board.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    feed = socket.create_connection(("127.0.0.1", feed_port))
    feed.sendall(UPGRADE)
    feed.recv(4096)
    while feed.recv(1 << 20):
        board.sendall(CLOSE_COIL)
        board.recv(64)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
