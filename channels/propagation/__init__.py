"""What a signal meets on its way: fading, ageing, calibration, the air and the TDD frame."""
