"""What can go wrong between us and an instrument. Drivers raise nothing else."""


class InstrumentError(Exception):
    """The message gives the cause in a lab worker's words."""


class Unreachable(InstrumentError):
    """The link cannot be opened, or was lost."""


class NoReply(InstrumentError):
    """The instrument did not answer in time."""


class BadReply(InstrumentError):
    """The answer is garbled, or is not an answer to what was asked."""


class Refused(InstrumentError):
    """The instrument, or its driver, would not do what was asked."""


class WrongInstrument(InstrumentError):
    """Something else answers at this address."""
