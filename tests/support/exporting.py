"""Export a run as a user does, and read the files back with other people's readers."""

import csv
from collections import defaultdict

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from typer.testing import CliRunner

from flow_tools.cli import app


def exported(run, target, *options):
    arguments = ["log", "export", str(run), "-o", str(target), *options]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    return target


def topics_of(path):
    topics = defaultdict(list)
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        for _, channel, _, message in reader.iter_decoded_messages():
            topics[channel.topic].append(message)
    return dict(topics)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
