"""Whether a daemon is measuring, storing and within its limits, judged from a heartbeat."""

from .messages import Message


def problems(status: Message) -> list[str]:
    """What keeps a daemon from being healthy. An earlier release's heartbeat has fewer keys."""
    found = []
    state = status["state"]
    if state == "retrying":
        found.append(f"not measuring: {status.get('last_error')}")
    elif state == "no_tones":
        if not status.get("limits"):  # where there are limits, they say what is wanted
            found.append("no tone stands out of the noise")
    elif state != "running":
        found.append(f"not measuring: the state is {state}")
    if not status.get("storing", not status.get("history_error")):
        found.append(f"not storing: {status.get('history_error')}")
    found += [f"not listening on {endpoint}" for endpoint in status.get("not_listening", ())]
    found += [f"alarm {alarm['name']}: {alarm['reason']}" for alarm in status.get("alarms", ())]
    return found
