"""The numbers that SCADA sees. They never change meaning; new ones go at the end."""

from enum import IntEnum


class Status(IntEnum):
    """NAMUR NE 107. Zero is unknown, so that a zeroed register does not look healthy."""

    UNKNOWN = 0
    OK = 1
    MAINTENANCE = 2
    OUT_OF_SPEC = 3
    FUNCTION_CHECK = 4
    FAILURE = 5


class Diagnosis(IntEnum):
    UNCHECKED = 0
    HEALTHY = 1
    NO_FLOW = 2
    DP_TRANSMITTER = 3
    DP_RECOVERED_TRANSMITTER = 4
    DP_LOSS_TRANSMITTER = 5
    LOSS_RATIO_LOW = 6
    LOSS_RATIO_HIGH = 7
    BLOCKED_LINE = 8
    METERS_DISAGREE = 9
    UNDETERMINED = 10


class Alarm(IntEnum):
    """The value is the alarm's bit in the `alarms` tag."""

    FLOW_UNKNOWN = 0
    INPUT_LOST = 1
    SATURATED = 2
    FROZEN = 3
    OUT_OF_RANGE = 4
    TRANSMITTER_FAULT = 5
    METER_BODY_FAULT = 6
    BLOCKED_LINE = 7
    METERS_DISAGREE = 8
    UNDETERMINED_FAULT = 9
    OUTSIDE_LIMITS_OF_USE = 10
    FLOW_WHILE_SHUT_IN = 11
    UNDER_MAINTENANCE = 12
    STORE_FAULT = 13
    MEMBER_FAULT = 14
    SERVICE_FAULT = 15
    SPIKING = 16
    FLOW_COMPUTER_DISAGREES = 17
    SPEED_OF_SOUND_DISAGREES = 18
