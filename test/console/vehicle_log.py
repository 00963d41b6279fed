class Log(list):
    """A vehicle that only takes notes."""

    is_autonomous = False

    def steer(self, sticks):
        self.append(sticks)

    def halt(self):
        self.append("halt")

    def order(self, order, refuse):
        self.append(order)
        refuse("<b>no</b>")
