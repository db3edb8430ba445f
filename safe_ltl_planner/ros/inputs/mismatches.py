"""Topics and services that are there under the right name and with another type. ROS never says so."""

from collections.abc import Iterator

from rclpy.node import Node


def mismatches(node: Node) -> Iterator[tuple[str, str]]:
    """The name and the cause, for all that the node listens to or calls."""
    topics = dict(node.get_topic_names_and_types())
    for subscription in node.subscriptions:
        name = subscription.topic_name
        if len(topics.get(name, ())) > 1:
            own = _name_of(subscription.msg_type, "msg")
            others = {each.topic_type for each in node.get_publishers_info_by_topic(name)} - {own}
            if others:
                yield name, f"it is published as {' and '.join(sorted(others))}, and only {own} is heard"
    waiting = [client for client in node.clients if not client.service_is_ready()]
    services = dict(node.get_service_names_and_types()) if waiting else {}
    for client in waiting:
        name = node.resolve_service_name(client.srv_name)
        own = _name_of(client.srv_type, "srv")
        if others := set(services.get(name, ())) - {own}:
            yield name, f"it is served as {' and '.join(sorted(others))}, and only {own} can be called"


def _name_of(kind: type, folder: str) -> str:
    return f"{kind.__module__.partition('.')[0]}/{folder}/{kind.__name__}"
