"""The application around the engine: main loop, receiver set-up, console, settings, NTRIP and recording."""
