class Log(list):
    """A vehicle that only takes notes."""

    def steer(self, sticks):
        self.append(sticks)

    def halt(self):
        self.append("halt")

    def order(self, order, refuse):
        self.append(order)
        refuse("<b>no</b>")
