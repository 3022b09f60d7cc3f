class Collector:
    def __init__(self, calendar, listener):
        pass

    def take(self, frame):
        return True
