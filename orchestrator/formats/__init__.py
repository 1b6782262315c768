"""Bytes to a document, and a document in any format to a compiled `Flow`."""
