"""Bags for tests, written by the libraries and by SQLite, never by the code under test."""

import sqlite3
from contextlib import closing

import numpy as np
import zstandard
from mcap.writer import CompressionType, Writer
from rosbags import rosbag1
from rosbags.typesys import Stores, get_typestore

ROS2 = get_typestore(Stores.ROS2_HUMBLE)
ROS1 = get_typestore(Stores.ROS1_NOETIC)
STRING = "std_msgs/msg/String"
IMAGE = "sensor_msgs/msg/Image"


def text(content):
    message = ROS2.types[STRING](content)
    return bytes(ROS2.serialize_cdr(message, STRING))


def image(pixels, stamp_ns, encoding="bgr8"):
    stamp = ROS2.types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 10**9))
    header = ROS2.types["std_msgs/msg/Header"](stamp, "camera")
    height, width = pixels.shape[:2]
    message = ROS2.types[IMAGE](header, height, width, encoding, 0, pixels[0].nbytes, np.ravel(pixels))
    return bytes(ROS2.serialize_cdr(message, IMAGE))


def write_mcap(path, rows, definitions=None, compression="NONE", chunk_size=2000, **options):
    """Each row is (topic, type, time, data)."""
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=chunk_size, compression=CompressionType[compression], **options)
        writer.start("ros2")
        channels = {}
        for topic, kind, time, data in rows:
            if topic not in channels:
                schema = writer.register_schema(kind, "ros2msg", (definitions or {}).get(kind, "").encode())
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def fill_database(database, rows):
    """Humble's schema, which has no definitions."""
    database.executescript(
        """CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
        CREATE INDEX timestamp_idx ON messages (timestamp ASC);"""
    )
    topics = {}
    for topic, kind, time, data in rows:
        if topic not in topics:
            topics[topic] = len(topics) + 1
            database.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr')", (topics[topic], topic, kind))
        database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", (topics[topic], time, data))
    database.commit()


def write_db3(path, rows, page_size=4096):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(f"PRAGMA page_size = {page_size}; PRAGMA synchronous = OFF")
        fill_database(database, rows)
    return path


def write_ros1(path, rows, compression=None):
    """The rows hold ROS 2 data, which is converted."""
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 2000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])
    with writer:
        connections = {}
        for topic, kind, time, data in rows:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=ROS1)
            writer.write(connections[topic], time, ROS2.cdr_to_ros1(data, kind))
    return path


def compress_file(path):
    packed = path.with_name(path.name + ".zstd")
    packed.write_bytes(zstandard.compress(path.read_bytes()))
    path.unlink()
    return packed
