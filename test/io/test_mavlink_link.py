"""The bridge's connection."""

import socket
import time
from contextlib import closing, suppress

import pytest
from ardusub.wire import mavlink

from uvms_vision.ardusub.mavlink import heartbeat
from uvms_vision.errors import InputError
from uvms_vision.io.mavlink_link import MavlinkLink

BEAT = mavlink.MAVLink_heartbeat_message(12, 3, 0, 19, 4, 3)


def heard(link, meanwhile):
    deadline = time.monotonic() + 30
    while not any(message.get_type() == "HEARTBEAT" for message in link.receive(0.02)):
        assert time.monotonic() < deadline, link.problem
        meanwhile()


@pytest.mark.parametrize("force_mavlink1", [False, True])
def test_udpin_waits_for_its_port_reads_past_rubbish_and_answers(force_mavlink1):
    packet = BEAT.pack(mavlink.MAVLink(None, 1, 1), force_mavlink1)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        address = taken.getsockname()
        link = MavlinkLink("udpin:{}:{}".format(*address))
        assert (link.receive(0), link.problem) == ([], "Address already in use")
    with closing(link), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        heard(link, lambda: [vehicle.sendto(data, address) for data in (b"\xfd\xff rubbish", packet)])
        link.send([heartbeat((1, 191), 18)])
        vehicle.settimeout(30)
        assert mavlink.MAVLink(None).parse_buffer(vehicle.recv(999))[0].get_srcComponent() == 191


def test_tcp_is_opened_again_when_the_other_end_closes():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)

        def serve():
            with suppress(BlockingIOError):
                while True:
                    with server.accept()[0] as client:
                        client.sendall(BEAT.pack(mavlink.MAVLink(None, 1, 1)))

        with closing(MavlinkLink("tcp:{}:{}".format(*server.getsockname()))) as link:
            heard(link, serve)
            heard(link, serve)


@pytest.mark.parametrize("address", ["", "14550", "udpin:127.0.0.1", "udpin:127.0.0.1:99999", "dive.tlog"])
def test_any_other_address_is_refused(address):
    with pytest.raises(InputError, match="expected udpin:"):
        MavlinkLink(address)
