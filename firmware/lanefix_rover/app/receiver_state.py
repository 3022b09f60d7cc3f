"""What is known of the receiver. Its watcher and its set-up both work on this."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from lanefix_rover.app.settings import Settings

SILENT = "the receiver is silent; check its power, and the wire from its TX to the board's RX"


class ReceiverState:
    """The UART, its baud rate, and what to tell the user."""

    def __init__(self, uart: "Any", settings: "Settings", connection: str = "uart") -> None:
        self.uart = uart
        self.connection = connection  # on a computer also "usb" or "tcp", which have no baud rate to find
        self.settings = settings
        self.baud = 0
        self.byte_ms = -1  # when a byte last came, valid or not
        self.status = "searching for the receiver"
        self.problem = ""  # why no epochs come, should none come; Setup knows best
        self.is_set_up = False  # as opposed to merely listened to
        self.was_asked_for_l5 = False  # since it was last lost; asking again could restart its tracking
        self.was_asked_for_track = False  # for its own position at every epoch
