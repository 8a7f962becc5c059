"""An MQTT broker that a test starts for itself."""

import os
import shutil
import socket
import subprocess
import sys
import time

MOSQUITTO = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
AMQTT = """
import asyncio, sys
from amqtt.broker import Broker
async def main():
    await Broker({
        "listeners": {"default": {"type": "tcp", "bind": "127.0.0.1:" + sys.argv[1]}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }).start()
    await asyncio.Event().wait()
asyncio.run(main())
"""


class Broker:
    """An MQTT broker on loopback: Mosquitto if it is installed, and otherwise amqtt."""

    is_mosquitto = MOSQUITTO is not None

    def __init__(self, folder):
        self.folder, self.process = folder, None
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]

    def start(self, extra="allow_anonymous true"):
        config = self.folder / "mosquitto.conf"
        user = "user root\n" if os.getuid() == 0 else ""
        config.write_text(f"{user}listener {self.port} 127.0.0.1\n{extra}\n")
        command = (
            [MOSQUITTO, "-c", config]
            if MOSQUITTO
            else [sys.executable, "-c", AMQTT, str(self.port)]
        )
        self.process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        for _ in range(500):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return
            time.sleep(0.02)
        raise AssertionError("the broker did not start")

    def stop(self):
        if self.process:
            self.process.kill()
            self.process.wait()
