"""Readers for the files that labs write."""
