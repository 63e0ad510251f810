"""The live page. It is a client of the daemons like any other, in a process of its own.

`following` subscribes and keeps an `Instrument` for each name that it hears. `server` answers each
request from those alone, and pages ask once a second. So nothing is queued for a page, and however
many there are or however slowly they read, a daemon sees one subscriber.
"""
