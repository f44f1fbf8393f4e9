"""The hwcal library."""
