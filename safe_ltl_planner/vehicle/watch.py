"""The topics of `sensor.watch`. A costmap goes on with new stamps after its lidar has died, and these do not."""

import math

from ..mission.settings import Sensor, Vehicle


class Watch:
    def __init__(self, sensor: Sensor, vehicle: Vehicle) -> None:
        self.topics = sensor.watch if vehicle.has_body else ()
        self._timeout = sensor.watch_timeout
        self._heard = dict.fromkeys(self.topics, -math.inf)

    def hear(self, topic: str, now: float) -> None:
        self._heard[topic] = now

    def silent(self, now: float) -> str | None:
        """One that is, if any."""
        return next((topic for topic, heard in self._heard.items() if abs(now - heard) > self._timeout), None)
