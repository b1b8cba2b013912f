"""Send a file from one process to another, over loopback sockets and a fading channel.

    python examples/send_file.py SOURCE COPY [--link link.json] [--snr-db 15] [--loss 0.02]

The two processes share nothing but the link file. Headers and symbols cross one way, and reports the other.
"""

import argparse
import hashlib
import multiprocessing
import socket
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

import ems_phy

PACKET_BYTES, QUEUED_BYTES = 1500, 1 << 17
PATIENCE = 300  # seconds; a first run compiles the decoder


class Wire:
    """Messages on a socket, each after its length."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(PATIENCE)
        self._connection, self._incoming = connection, connection.makefile("rb")

    def put(self, *messages: bytes) -> None:
        self._connection.sendall(b"".join(len(message).to_bytes(4) + message for message in messages))

    def get(self) -> bytes:
        if len(length := self._incoming.read(4)) < 4:
            raise EOFError("the other process has gone")
        return self._incoming.read(int.from_bytes(length))


def fade(symbols: Any, snr: float, rng: np.random.Generator) -> tuple[Any, float]:
    """One slot of Rayleigh fading: the equalised symbols, and the variance of the noise on them."""
    gain = np.sqrt(snr / 2) * complex(*rng.standard_normal(2))
    noise = np.sqrt(0.5) * rng.standard_normal(2 * len(symbols)).view(complex)
    return (gain * symbols + noise) / gain, 1 / abs(gain) ** 2


def receive(link_file: Path, port: int, copy: Path, snr_db: float, loss: float) -> None:
    """The second process. It also plays the channel, which loses that share of the headers and of the reports."""
    rx, rng = ems_phy.Receiver(ems_phy.load_link(link_file)), np.random.default_rng(0)
    with socket.create_connection(("127.0.0.1", port)) as connection, copy.open("wb") as file:
        wire = Wire(connection)
        while header := wire.get():
            symbols, noise_variance = fade(np.frombuffer(wire.get(), complex), 10 ** (snr_db / 10), rng)
            report = rx.receive(None if rng.random() < loss else header, symbols, noise_variance)
            wire.put(b"" if report is None or rng.random() < loss else report)
            file.writelines(rx.read())


def send(link: Any, wire: Wire, source: Path) -> int:
    """The first process. Gives the slots that it took."""
    tx, slots, size = ems_phy.Transmitter(link), 0, source.stat().st_size
    with source.open("rb") as file, tqdm(total=size, unit="B", unit_scale=True, desc="acknowledged") as bar:
        while True:
            while tx.pending < QUEUED_BYTES and (packet := file.read(PACKET_BYTES)):
                tx.write(packet)
            bar.update(file.tell() - tx.pending - bar.n)
            if not tx.pending:
                wire.put(b"")
                return slots
            header, symbols = tx.send()
            wire.put(header, symbols.tobytes())
            tx.hear(wire.get() or None)
            slots += 1


def transfer(link_file: Path, source: Path, copy: Path, snr_db: float, loss: float) -> None:
    link = ems_phy.load_link(link_file)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(PATIENCE)
        arguments = link_file, server.getsockname()[1], copy, snr_db, loss
        receiver = multiprocessing.get_context("spawn").Process(target=receive, args=arguments, daemon=True)
        receiver.start()
        with server.accept()[0] as connection:
            slots = send(link, Wire(connection), source)
    receiver.join()
    print(f"{slots} slots, {8 * copy.stat().st_size / max(slots, 1) / link.n:.3f} bit per real channel use")


def main() -> str | None:
    parser = argparse.ArgumentParser(description="Send a file between two processes, through a fading channel.")
    parser.add_argument("source", type=Path)
    parser.add_argument("copy", type=Path, help="Where the receiver writes it; this must not exist yet.")
    parser.add_argument("--link", type=Path, help="A link file; by default brq is tuned for the SNR.")
    parser.add_argument("--snr-db", type=float, default=15.0, help="Mean SNR of the channel; 15.")
    parser.add_argument("--loss", type=float, default=0.02, help="Share of headers, and of reports, lost; 0.02.")
    options = parser.parse_args()
    if not options.source.is_file() or options.copy.exists() or not options.copy.parent.is_dir():
        parser.error("the source must be a file, and the copy a new name in a folder that exists")
    if not (0 <= options.loss < 1 and abs(options.snr_db) <= 100):
        parser.error("--loss is a share from 0 to below 1, and --snr-db is from -100 to 100")
    with tempfile.TemporaryDirectory() as folder:
        link_file = options.link or Path(folder) / "link.json"
        try:
            if not options.link:
                ems_phy.tune("brq", link_file, snr_db=options.snr_db, progress=True)
            ems_phy.Transmitter(ems_phy.load_link(link_file))
        except ems_phy.InputError as error:
            parser.error(str(error))
        transfer(link_file, options.source, options.copy, options.snr_db, options.loss)
    checksums = [hashlib.sha256(path.read_bytes()).hexdigest() for path in (options.source, options.copy)]
    print(f"sent      {checksums[0]}\nreceived  {checksums[1]}")
    return None if checksums[0] == checksums[1] else "the checksums differ: packets were lost to the link's deadline"


if __name__ == "__main__":
    sys.exit(main())
