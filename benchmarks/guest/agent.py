"""Inside the guest: runs one shell command at a time for the host, over the second serial port."""

import json
import os
import subprocess
import threading
import tty

line = os.open("/dev/ttyS1", os.O_RDWR | os.O_NOCTTY)
tty.setraw(line)
outward = os.fdopen(os.dup(line), "w", buffering=1)


def send(**message: object) -> None:
    print(json.dumps(message), file=outward)


def relay(process: subprocess.Popen[str]) -> None:
    for said in process.stdout:
        send(out=said)
    send(exit=process.wait())


send(ready=True)
for order in map(json.loads, os.fdopen(line)):
    if "run" in order:
        process = subprocess.Popen(
            ["runuser", "--login", order["user"], "--command", order["run"]],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            bufsize=1,
        )
        threading.Thread(target=relay, args=[process]).start()
    else:
        print(order["in"], file=process.stdin)
