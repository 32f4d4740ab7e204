"""The codecs that Kafka compresses batches with, and how small each makes a value."""

CODECS = ("lz4", "gzip", "snappy", "zstd", "none")
DEFAULT_CODEC = "lz4"


def compressed_size(value: bytes, codec: str) -> int:
    """The value's size at the codec's quickest level. Any other name stands for no compression."""
    from aiokafka.codec import gzip_encode, lz4_encode, snappy_encode, zstd_encode

    match codec:
        case "lz4":
            return len(lz4_encode(value, level=0))
        case "gzip":
            return len(gzip_encode(value, compresslevel=1))
        case "snappy":
            return len(snappy_encode(value))
        case "zstd":
            return len(zstd_encode(value, level=1))
    return len(value)
