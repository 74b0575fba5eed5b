"""The service and its command line: configuration, the scan pipeline, metrics and alerts."""
