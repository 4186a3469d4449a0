"""What each weather model calls the quantities that we take from it."""

from dataclasses import dataclass

# The quantities, and the units in which we hold them.
ON_LEVELS = {"temperature": "K", "specific_humidity": "kg/kg", "relative_humidity": "1", "height": "km"}
SINGLE_LEVEL = {
    "skin_temperature": "K",
    "temperature_2m": "K",
    "surface_pressure": "hPa",
    "sea_level_pressure": "hPa",
    "orography": "km",
    "water_vapour": "cm",
    "ozone": "DU",
    "eastward_wind": "m/s",
    "northward_wind": "m/s",
    "wind_speed": "m/s",
    "snow_water": "mm",
    "snow_cover": "1",
}


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    on_levels: dict[str, str]  # the model's name for a variable, and our quantity
    single_level: dict[str, str]
    # Its relative humidity is over water above 0 °C, and over ice below `all_ice_kelvin`. Between them the weight of
    # water rises from 0 to 1 with this power of the temperature.
    all_ice_kelvin: float = 250.16
    water_weight_power: float = 2


# The names are those of the Climate Data Store's netCDF files, which cfgrib gives to GRIB too.
ERA5 = Model(
    "ERA5",
    on_levels={"t": "temperature", "q": "specific_humidity", "r": "relative_humidity", "z": "height", "gh": "height"},
    single_level={
        "skt": "skin_temperature",
        "t2m": "temperature_2m",
        "sp": "surface_pressure",
        "msl": "sea_level_pressure",
        "z": "orography",
        "tcwv": "water_vapour",
        "tco3": "ozone",
        "u10": "eastward_wind",
        "v10": "northward_wind",
        "si10": "wind_speed",
        "sd": "snow_water",
        "snowc": "snow_cover",
    },
)

GFS = Model(
    "GFS",
    on_levels={"t": "temperature", "q": "specific_humidity", "r": "relative_humidity", "gh": "height"},
    single_level={
        "t": "skin_temperature",
        "t2m": "temperature_2m",
        "sp": "surface_pressure",
        "prmsl": "sea_level_pressure",
        "orog": "orography",
        "pwat": "water_vapour",
        "tozne": "ozone",
        "u10": "eastward_wind",
        "v10": "northward_wind",
        "sdwe": "snow_water",
        "snowc": "snow_cover",
    },
    all_ice_kelvin=253.16,
    water_weight_power=1,
)

# From the collections on pressure levels (asm_Np, ana_Np), at single levels (slv_Nx, asm_Nx, lnd_Nx) and constant.
MERRA2 = Model(
    "MERRA-2",
    on_levels={"T": "temperature", "QV": "specific_humidity", "RH": "relative_humidity", "H": "height"},
    single_level={
        "TS": "skin_temperature",
        "T2M": "temperature_2m",
        "PS": "surface_pressure",
        "SLP": "sea_level_pressure",
        "PHIS": "orography",
        "TQV": "water_vapour",
        "TO3": "ozone",
        "U10M": "eastward_wind",
        "V10M": "northward_wind",
        "SNOMAS": "snow_water",
        "FRSNO": "snow_cover",
    },
)

MODELS = (ERA5, GFS, MERRA2)
BY_GRIB_CENTRE = {"ecmf": ERA5, "kwbc": GFS}
