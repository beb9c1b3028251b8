"""pmacct's BMP collector, which logs each message to a file in the lab's directory."""

from pathlib import Path

from orr_automation._lab.sandbox import BMP, INSIDE, ROUTERS, Sandbox, require
from orr_automation._lab.wiring import COLLECTOR
from orr_automation._model.files import write_text

PORT = 1790


def require_collector() -> None:
    require("pmbmpd", "pmacct")


def start_collector(sandbox: Sandbox) -> None:
    settings = {
        "bmp_daemon_ip": "0.0.0.0",  # in a namespace that only the lab's routers reach
        "bmp_daemon_port": PORT,
        "bmp_daemon_max_peers": 1000,
        "bmp_daemon_msglog_file": INSIDE / BMP,
        "bmp_daemon_msglog_output": "json",
    }
    config = Path(ROUTERS, "pmbmpd.conf")
    write_text(sandbox.directory / config, "".join(f"{k}: {v}\n" for k, v in settings.items()))
    sandbox.spawn(f"setsid -f pmbmpd -f {config}", COLLECTOR, Path(ROUTERS))
