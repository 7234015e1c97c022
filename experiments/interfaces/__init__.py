"""The Gymnasium environments and the web page, which both use the ordinary engines."""
