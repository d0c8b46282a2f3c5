"""Named users, and HTTP clients that are them."""

from servers import PatientClient

from gatilho.web.access.users import User, editing


def add_users(path, **users):
    """Each is given as the fields of a user. Returns their tokens."""
    with editing(path) as file:
        file.users |= {name: User(**fields) for name, fields in users.items()}
        return {name: file.users[name].issue(None)[1] for name in users}


def client(monitor, token):
    headers = {"authorization": f"Bearer {token}"} if token else {}
    return PatientClient(monitor.url, headers)


def act_as(monitor, token):
    """From now on, the monitor's own helpers use this token."""
    monitor.http = client(monitor, token)
    return monitor
