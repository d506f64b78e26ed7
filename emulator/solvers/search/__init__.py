"""Repeating a step until each trial has an answer, from several starts and orders."""
