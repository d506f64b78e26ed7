"""The league: every protocol on one fixed suite of cases."""
