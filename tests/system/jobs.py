"""Work for a child process. It imports little, so that the child starts quickly."""

import subprocess
import threading


def count_to(number, report):
    for step in range(number):
        print("chatter")
        report(step)
    return "done"


def hang_with_a_helper(report):
    report(subprocess.Popen(["sleep", "600"]).pid)
    threading.Event().wait()
