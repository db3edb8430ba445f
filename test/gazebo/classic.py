"""Just enough of Gazebo Classic's transport: protobuf over TCP, each message behind 8 hex digits of length."""

import socket
import struct


def varint(number):
    out = bytearray()
    while number > 127:
        out.append(number & 127 | 128)
        number >>= 7
    return bytes([*out, number])


def encode(*fields):
    """Fields are numbered from 1; None leaves one out."""
    out = b""
    for number, value in enumerate(fields, 1):
        if isinstance(value, float):
            out += varint(number << 3 | 1) + struct.pack("<d", value)
        elif isinstance(value, int):
            out += varint(number << 3) + varint(value)
        elif value is not None:
            raw = value.encode() if isinstance(value, str) else value
            out += varint(number << 3 | 2) + varint(len(raw)) + raw
    return out


def decode(data):
    """By field number, the list of its values."""
    fields, at = {}, 0

    def take_varint():
        nonlocal at
        number = shift = 0
        while True:
            number, shift, at = number | (data[at] & 127) << shift, shift + 7, at + 1
            if data[at - 1] < 128:
                return number

    while at < len(data):
        number, kind = divmod(take_varint(), 8)
        if kind == 0:
            value = take_varint()
        else:
            size = {1: 8, 5: 4}.get(kind) or take_varint()
            value, at = data[at : at + size], at + size
        fields.setdefault(number, []).append(struct.unpack("<d", value)[0] if kind == 1 else value)
    return fields


def send(link, data):
    link.sendall(b"%08x" % len(data) + data)


def receive(link):
    def exactly(size):
        data = b""
        while len(data) < size:
            if not (part := link.recv(size - len(data))):
                raise ConnectionError("Gazebo closed the connection")
            data += part
        return data

    return exactly(int(exactly(8), 16))


def send_packet(link, kind, data):
    send(link, encode(encode(0, 0), kind, data))


class Client:
    def __init__(self, port):
        self.master = socket.create_connection(("127.0.0.1", port), timeout=5)

    def subscribe(self, topic, kind):
        """A connection on which the topic's messages arrive."""
        request = encode(topic, "127.0.0.1", 1, kind)
        send_packet(self.master, "subscribe", request)
        while True:
            packet = decode(receive(self.master))
            if packet[2][0] in (b"publisher_subscribe", b"publisher_advertise"):
                link = socket.create_connection(("127.0.0.1", decode(packet[3][0])[4][0]), timeout=5)
                send_packet(link, "sub", request)
                return link

    def advertise(self, topic, kind):
        """The connection of the topic's first subscriber."""
        with socket.create_server(("127.0.0.1", 0)) as server:
            server.settimeout(5)
            send_packet(self.master, "advertise", encode(topic, kind, "127.0.0.1", server.getsockname()[1]))
            link = server.accept()[0]
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        receive(link)
        return link
