from contextlib import contextmanager

from tests.platforms.ioslike.support import connected, stand_in


@contextmanager
def router(config, folder):
    with stand_in("eos", folder, config) as started, connected(started) as device:
        yield device
