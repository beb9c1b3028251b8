from contextlib import contextmanager

from tests.platforms.frr.live import device_for, lone_router


@contextmanager
def router(config, folder):
    with lone_router(config, folder, "10.0.0.1") as lab:
        yield device_for(lab, "rr")
