"""The one place that states the version. The wheel and each report take it from here."""

VERSION = "0.2.0"
