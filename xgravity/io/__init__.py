"""Reading tables, the netCDF archive, and exports."""
