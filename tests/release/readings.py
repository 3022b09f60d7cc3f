"""What the code reads from the stored files, and what its caster answers, as plain data."""

import base64
import dataclasses
import hashlib
import json
import socket

from tests.release import board
from tests.release.outputs import RECORDING, SETTINGS

from lanefix.device.boards import load_board
from lanefix.network import Caster, Config, Network
from lanefix.replay import Inputs, load

_VERSION_2 = "Ntrip-Version: Ntrip/2.0"
_PASSWORD = "Authorization: Basic " + base64.b64encode(b"tractor:example").decode()
_REQUESTS = {
    "source table, NTRIP 1": ("GET / HTTP/1.0",),
    "source table, NTRIP 2": ("GET / HTTP/1.1", _VERSION_2),
    "stream, NTRIP 1": ("GET /FARM HTTP/1.0", _PASSWORD),
    "stream, NTRIP 2": ("GET /FARM HTTP/1.1", _VERSION_2, _PASSWORD),
    "stream, through a proxy": ("GET http://caster.invalid/FARM?x=1 HTTP/1.1", _VERSION_2, _PASSWORD),
    "no password, NTRIP 1": ("GET /FARM HTTP/1.0",),
    "no password, NTRIP 2": ("GET /FARM HTTP/1.1", _VERSION_2),
    "unknown mount, NTRIP 1": ("GET /OTHER HTTP/1.0",),
    "unknown mount, NTRIP 2": ("GET /OTHER HTTP/1.1", _VERSION_2),
}


def of_recording():
    recording = load(Inputs(RECORDING)).recording
    station = recording.carried_station()
    facts = recording.describe() | {
        "file": _digest(RECORDING.read_bytes()),
        "kinds": "".join(chr(kind) for kind, _ in recording.records()),
        "options": _attributes(recording.options()),
        "station": [station.station_id, station.ecef_01mm, station.antenna_height_01mm],
        "ephemerides": _digest(recording.carried_rtcm()),
        "receiver": _digest(b"".join(recording.receiver_chunks())),
        "corrections": _digest(b"".join(recording.correction_chunks())),
    }
    return _plain(facts | {f"solution {at}": _attributes(one) for at, one in enumerate(recording.solutions())})


def of_settings(folder, names):
    """The settings of a rover that starts with the stored file."""
    with board.running(folder, SETTINGS.read_text(encoding="utf-8")) as rig:
        values = {name: board.shown(rig, name) for name in names}
        hidden = {name: rig.app.settings[name] for name in names if name.endswith("password")}
        return values | hidden | {"file": _digest(SETTINGS.read_bytes()), "errors": rig.status()["errors"]}


def of_network(path):
    """With paths relative to the file's folder."""
    text = json.dumps(dataclasses.asdict(Config.read(path)), default=str)
    return json.loads(text.replace(json.dumps(f"{path.parent}/")[1:-1], ""))


def of_boards(folders):
    return {folder.name: dataclasses.asdict(load_board(str(folder))) for folder in folders}


def of_caster(path):
    """The status line and the headers that a client acts on, for each request to a caster on 127.0.0.1."""
    config, answers = Config.read(path), {}
    with Caster(Network(config.stations), dataclasses.replace(config.caster, host="127.0.0.1", port=0)) as caster:
        for name, lines in _REQUESTS.items():
            with socket.create_connection(("127.0.0.1", caster.port), 60) as client, client.makefile() as reply:
                client.sendall("\r\n".join([*lines, "", ""]).encode())
                status, *headers = iter(lambda: reply.readline().strip(), "")
                fields = dict(header.split(": ", 1) for header in headers)
                wanted = fields.keys() & {"Content-Type", "Transfer-Encoding", "WWW-Authenticate"}
                answers[name] = {"status": status} | {key: fields[key] for key in sorted(wanted)}
                if "Content-Length" in fields:
                    answers[name]["body"] = [line.split(";")[:2] for line in reply.read().splitlines()]
    return answers


def losses(released, today, path=""):
    """One line for each released value that today's reading lacks or changes. Objects may gain keys."""
    if isinstance(released, dict) and isinstance(today, dict):
        found = [f"{path}/{key}: is gone" for key in released if key not in today]
        pairs = [(key, released[key], today[key]) for key in released if key in today]
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        found, pairs = [], zip(range(len(today)), released, today, strict=True)
    else:
        return [] if released == today else [f"{path}: was {released!r}, and is now {today!r}"]
    return found + [line for key, old, new in pairs for line in losses(old, new, f"{path}/{key}")]


def _attributes(record):
    values = {name: getattr(record, name) for name in dir(record) if not name.startswith("_")}
    return {name: value for name, value in values.items() if not callable(value)}


def _plain(value):
    return json.loads(json.dumps(value))


def _digest(content):
    return hashlib.sha256(content).hexdigest()[:16]
