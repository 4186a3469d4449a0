"""Time and peak memory of `retrieve clouds` on a synthetic full disk, with a global weather file.

    python benchmarks/full_disk.py RELEASE WEATHER_FILE [--side 5424] [--method oe] [--time 2011-01-15T12:00]

The disk is seen from 0° E, and its clouds are smooth waves in every band of the release. It is written to a temporary
folder. The command then runs in a process of its own, so the peak is the command's alone.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr
from common import timed

import retrieval
from retrieval.clouds.quality import Status

EARTH_KM, ORBIT_KM = 6371.0, 42164.0
HALF_VIEW = 0.151872  # radians, as for ABI's full disk
SCAN_SECONDS = 600
BLOCK = 1024


def geometry(side):
    """Latitude, longitude and view zenith of a sphere seen from a geostationary orbit. Space is NaN."""
    angles = da.linspace(-HALF_VIEW, HALF_VIEW, side, chunks=BLOCK)
    east, north = angles[None, :], -angles[:, None]
    inwards = np.cos(east) * np.cos(north)
    square = (ORBIT_KM * inwards) ** 2 - (ORBIT_KM**2 - EARTH_KM**2)
    half_chord = np.sqrt(da.where(square > 0, square, np.nan))
    distance = ORBIT_KM * inwards - half_chord
    lat = np.arcsin(distance * np.sin(north) / EARTH_KM)
    lon = np.arctan2(distance * np.sin(east) * np.cos(north), ORBIT_KM - distance * inwards)
    return lat, lon, np.arccos(half_chord / EARTH_KM)


def disk(release, side, time):
    """The sun stands over 21° S, 0° E."""
    lat, lon, vza = geometry(side)
    sun = np.radians(-21)
    sza = np.arccos(np.sin(lat) * np.sin(sun) + np.cos(lat) * np.cos(sun) * np.cos(lon))
    cloud = da.clip(0.4 + np.sin(20 * lat) * np.cos(17 * lon), 0, 1)
    window = 298 - 30 * np.sin(lat) ** 2 - 45 * cloud

    fields = {name: np.degrees(angle) for name, angle in {"lat": lat, "lon": lon, "sza": sza, "vza": vza}.items()}
    fields["raa"] = 120 + 0 * vza
    for name, band in release.responses.items():
        if not band.is_emissive:
            fields[name] = 0.05 + cloud * (0.6 if band.centre_um < 1.3 else 0.3)
        elif band.centre_um < 5:
            fields[name] = window + 25 * cloud
        else:
            fields[name] = da.minimum(window, 240) if band.centre_um < 8 else window - 0.5
    line_times = np.datetime64(time, "ns") + np.linspace(0, SCAN_SECONDS, side).astype("timedelta64[s]")
    variables = {name: (("y", "x"), values.astype(np.float32)) for name, values in fields.items()}
    return xr.Dataset(variables, {"time": ("y", line_times)}).set_coords(["lat", "lon"])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("release")
    parser.add_argument("weather")
    parser.add_argument("--side", type=int, default=5424)
    parser.add_argument("--method", default="oe")
    parser.add_argument("--time", default="2011-01-15T12:00", help="of the scan; one that the weather file covers")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        scene, product = Path(folder, "disk.nc"), Path(folder, "clouds.nc")
        disk(retrieval.open_release(options.release), options.side, options.time).to_netcdf(scene, engine="h5netcdf")
        command = [sys.executable, "-m", "retrieval", "clouds", scene, "--lut", options.release, "-o", product]
        command += ["--ancillary", options.weather, "--method", options.method]
        with timed() as wall:
            _, failure, usage = os.wait4(subprocess.Popen(command).pid, 0)
        if failure:
            sys.exit("the retrieval failed")
        with xr.open_dataset(product) as written:
            retrieved = float((written["status"] == Status.OK).mean())
        print(
            f"{options.side} × {options.side}, method {options.method}: {wall.seconds:.0f} s "
            f"({usage.ru_utime + usage.ru_stime:.0f} s of CPU), peak memory {usage.ru_maxrss / 2**20:.2f} GB, "
            f"product {product.stat().st_size / 2**20:.0f} MB, {retrieved:.0%} of pixels ok"
        )


if __name__ == "__main__":
    main()
