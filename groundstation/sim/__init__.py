"""The virtual Crazyflie, and studies that need no link."""
