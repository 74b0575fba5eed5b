#!/bin/sh
# The PostgreSQL image runs this once, when it creates the database.
psql -v ON_ERROR_STOP=1 -v password="$READER_PASSWORD" -U arbwatch -d arbwatch -f /reader.sql
