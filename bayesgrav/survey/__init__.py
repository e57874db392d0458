"""Files and arrays to a Survey; units; cropping and cutting profiles."""
