"""From summands to an estimate with a band."""
