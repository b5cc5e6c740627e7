"""The one implementation of the protocol, under both the blocking interface and the asyncio one."""
