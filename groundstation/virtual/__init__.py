"""The virtual Crazyflie: the simulated vehicle behind CRTP, over UDP or a fake Crazyradio."""
