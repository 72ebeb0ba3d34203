"""Headers as agencies, instruments and GIS programs write them give the columns that are meant."""

# ruff: noqa: E501

import warnings

import numpy as np
import pandas as pd
import pytest

from gensym import GensymWarning, InputError
from gensym.io.column_names import axis_kind, north_first
from gensym.io.columns import points, samples
from gensym.io.table import read_table

RANDOM = np.random.default_rng(0).random((12, 16))


@pytest.fixture
def table(tmp_path):
    def table(header="", **columns):
        """Random numbers under the header, but for the columns that are given."""
        frame = pd.DataFrame(RANDOM[:, : header.count(",") + 1], columns=header.split(","))
        frame.assign(**columns).to_csv(tmp_path / "data.csv", index=False)
        return read_table(tmp_path / "data.csv")

    return table


def chosen(found):
    return f"{','.join(found.coordinate_names)} > {','.join(found.value_names)}"


CLEAR = """
x,y,mag,line_number: x,y > mag
lon,lat,v_up,std_up: lon,lat > v_up
Point,Northing,Easting,Elevation,Code: Easting,Northing > Elevation
lat_deg,lon_deg,temp: lon_deg,lat_deg > temp
LAT_DD,LONG_DD,elev,temp: LONG_DD,LAT_DD > temp
station_latitude_deg,station_longitude_deg,rain: station_longitude_deg,station_latitude_deg > rain
Identification Number,Xlocation in meter,Ylocation in meter,V: Xlocation in meter,Ylocation in meter > V
gbifID,decimalLatitude,decimalLongitude,coordinateUncertaintyInMeters,individualCount,year,month,day: decimalLongitude,decimalLatitude > individualCount
OBJECTID,Pb_ppm,POINT_X,POINT_Y: POINT_X,POINT_Y > Pb_ppm
FID,UTM_N,UTM_E,UTM_Zone,Cu,SampleNo: UTM_E,UTM_N > Cu
utmn,utme,tmi,fid,flight,LINENO: utme,utmn > tmi
Easting_UTM33N,Northing_UTM33N,bouguer,station: Easting_UTM33N,Northing_UTM33N > bouguer
UTM33N_E,UTM33N_N,bouguer,tie: UTM33N_E,UTM33N_N > bouguer
X_L93,Y_L93,epaisseur,code: X_L93,Y_L93 > epaisseur
site_no,dec_lat_va,dec_long_va,well_depth_va: dec_long_va,dec_lat_va > well_depth_va
Stations_id,Stationshoehe,geoBreite,geoLaenge,Niederschlag: geoLaenge,geoBreite > Niederschlag
Nr,Hochwert,Rechtswert,Höhe: Rechtswert,Hochwert > Höhe
Punto,Norte,Este,Cota: Este,Norte > Cota
latitud,longitud,altitud,lluvia,fecha: longitud,latitud > lluvia
lat,lon,ele,hdop,sats,fix,course,time: lon,lat > ele
Latitude (°N),Longitude (°E),SST (°C),QC: Longitude (°E),Latitude (°N) > SST (°C)
Lat_N,Lon_E,chl,chl_flag,cruise,cast: Lon_E,Lat_N > chl
longitude_degrees_east,latitude_degrees_north,sla,cycle,track: longitude_degrees_east,latitude_degrees_north > sla
GPS Latitude,GPS Longitude,dose,GPS Altitude,Heading: GPS Longitude,GPS Latitude > dose
longitude,latitude,gravity_mgal,height_sea_level_m: longitude,latitude > gravity_mgal
longitude,latitude,height,gravity: longitude,latitude > gravity
latitude,longitude,h_li,h_li_sigma,delta_time,segment_id: longitude,latitude > h_li
X,Y,Z,Classification,PointSourceId: X,Y > Z
PT,N,E,Z,DESC: E,N > Z
x,y,z,line: x,y > z
x,y,z,std: x,y > z
XCOORD,YCOORD,ZCOORD,AU_GPT,HOLEID: XCOORD,YCOORD,ZCOORD > AU_GPT
well_x,well_y,head,headErr: well_x,well_y > head
x,y,t,t_stdev,t_unc,SE,Standard Deviation,RMSE: x,y > t
x,y,Se,SD: x,y > Se
x,y,NO2,elev: x,y > NO2
x,y,NOx,elev: x,y > NOx
x,y,line_intensity,line: x,y > line_intensity
x,y,station_pressure,station_elevation: x,y > station_pressure
x,y,mach_number,run_number: x,y > mach_number
x,y,heat_index,index: x,y > heat_index
x,y,rain_mm_year,elevation,year: x,y > rain_mm_year
x,y,elev,travel_time: x,y > travel_time
x,y,sig_wave_height,wave_height_std: x,y > sig_wave_height
x,y,sigma_xx,node: x,y > sigma_xx
x,y,tree_height,plot,tree_no: x,y > tree_height
x,y,temp,yyyymmdd,hour,DOY,unix_time,Date_UTC: x,y > temp
lon,lat,v,lon_err,lat_err: lon,lat > v
x,y,yerr: x > y
time,flux,flux_err: time > flux
time,temp: time > temp
u,v,temp,std: u,v > temp
line,u,v,temp,flag: u,v > temp
inline,crossline,amplitude: inline,crossline > amplitude
mean,std,loglik: mean,std > loglik
t,vel_x,vel_y: t,vel_x > vel_y
x1,x2,y1: x1,x2 > y1
x,y,obs,std: x,y > obs
x,y,v,latitude: x,y > v
row,col,v: row,col > v
glat,glon,tec: glon,glat > tec
Lon.,Lat.,Temp.,S.D.: Lon.,Lat. > Temp.
EAST_MGA94,NORTH_MGA94,MAG_LEV,FLT,FIDUCIAL,RADALT: EAST_MGA94,NORTH_MGA94 > MAG_LEV
STATION,LATITUDE,LONGITUDE,ELEVATION,DATE,PRCP,PRCP_ATTRIBUTES: LONGITUDE,LATITUDE > PRCP
xm,ym,zm: xm,ym > zm
"""


@pytest.mark.parametrize(("header", "meant"), [n.split(": ") for n in CLEAR.strip().split("\n")])
def test_a_clear_header_needs_no_warning(table, header, meant):
    assert chosen(samples(table(header))) == meant


@pytest.mark.parametrize(
    ("header", "taken", "other"),
    [
        ("x,y,zinc,lead,line", "lead", "zinc"),
        ("x,y,z,time", "z", "time"),
        ("x,y,age,height", "age", "height"),
        ("lon,lat,temp,temp_sd,n_obs", "temp", "n_obs"),
        ("x,y,elev,dew_point", "dew_point", "elev"),
        ("lon,lat,v_east,v_north,std_east,std_north", "v_north", "v_east"),
        ("time,latitude,longitude,depth,mag,magError", "mag", "depth"),
    ],
)
def test_two_likely_values_are_both_named(table, header, taken, other):
    with pytest.warns(GensymWarning, match=f"took {taken} .* {other}. Choose with --value"):
        assert samples(table(header)).value_names == [taken]
    assert samples(table(header), value=other).value_names == [other]


@pytest.mark.parametrize(
    "header", ["x,y,line_number", "x,y,sigma", "x,y,z,n", "x,y,z,depth", "a,b,error", "a,b,class"]
)
def test_an_unlikely_value_is_taken_with_a_warning(table, header):
    with pytest.warns(GensymWarning, match="for want of a likelier"):
        assert samples(table(header)).value_names == header.split(",")[-1:]


def test_cells_that_say_nothing_are_no_rivals(table):
    found = samples(table("x,y,v,k,crs,gap", k=range(12), crs=4326, gap="NA"))
    assert found.value_names == ["v"]
    with pytest.warns(GensymWarning, match=r"took elev .* may as well be temp"):
        samples(table("x,y,elev,temp", temp="NA"))


@pytest.mark.parametrize("header", ["station,lon,lat", "Easting,Northing"])
def test_places_alone_are_not_a_curve(table, header):
    with pytest.raises(InputError, match="--value"):
        samples(table(header))


def test_projected_and_geographic_coordinates(table):
    lon, lat = 11.5 + RANDOM[:, 0], 47 + RANDOM[:, 1]
    header, degrees = "easting,northing,lon,lat,v", {"lon": lon, "lat": lat}
    one_zone = table(header, easting=75e3 * lon, northing=111e3 * lat, **degrees)
    assert chosen(samples(one_zone)) == "easting,northing > v"
    assert points(one_zone, ["LAT_DD", "LONG_DD"])[1].endswith("lat, lon")
    two_zones = table(header, easting=75e3 * (lon % 6), northing=111e3 * lat, **degrees)
    assert chosen(samples(two_zones)) == "lon,lat > v"
    copies = samples(table("X,Y,lon,lat,v", X=lon, Y=lat, **degrees))
    assert (chosen(copies), copies.axis_kind) == ("lon,lat > v", "geographic")


def test_a_depth_is_a_coordinate_where_places_repeat(table):
    x, y, collar = np.repeat(RANDOM[:3, :3], 4, axis=0).T
    hole, depth = np.repeat(["A", "B", "C"], 4), np.tile([5, 10, 20, 40], 3)
    upright = table("x,y,z,grade,depth_m", x=x, y=y, z=collar, depth_m=depth)
    assert chosen(samples(upright)) == chosen(samples(upright, value="4")) == "x,y,depth_m > grade"
    assert chosen(samples(upright, "x,y", "grade")) == "x,y > grade"
    assert chosen(samples(upright, value="depth_m")) == "x,y,z > depth_m"
    assert chosen(samples(table("BHID,East,North,RL,Au", BHID=hole))) == "East,North,RL > Au"
    for header in "BHID,FROM,TO,East,North,RL,Au", "BHID,depth_from,East,North,RL,Au":
        assert chosen(samples(table(header, BHID=hole))) == "East,North,RL > Au"
    assert chosen(samples(table("BHID,x,y,RL,from,Au", BHID=hole, RL=collar))) == "x,y,from > Au"
    intervals = table("hole_id,x,y,from,to,Cu", hole_id=hole, x=x, y=y)
    assert chosen(samples(intervals)) == "x,y,from > Cu"
    assert chosen(samples(table("x,y,elev,year,temp", x=x, y=y, elev=collar))) == "x,y > temp"
    assert chosen(samples(table("x,y,depth", x=x, y=y))) == "x,y > depth"


def test_minutes_in_a_column_of_their_own_are_not_dropped(table):
    with pytest.raises(InputError, match="minutes in lat_min, lon_min"):
        samples(table("lat_deg,lat_min,lon_deg,lon_min,t", lat_deg=33, lon_deg=range(12)))


@pytest.mark.parametrize(
    ("names", "kind", "turned"),
    [
        ("lon,lat", "geographic", False),
        ("LAT_DD,LONG_DD,depth", "geographic", True),
        ("Northing,Easting", "projected", True),
        ("y,x", "projected", False),
        ("long_wave,lat_heat", None, False),
        ("lon,depth", None, False),
        ("lat", None, False),
    ],
)
def test_what_names_tell_of_the_axes(names, kind, turned):
    assert (axis_kind(names.split(",")), north_first(names.split(","))) == (kind, turned)


def test_a_longitude_that_counts_west(table):
    with pytest.warns(GensymWarning, match=r"Longitude \(°W\) was read as east"):
        samples(table("Latitude (°N),Longitude (°W),v"))


def test_named_coordinates_keep_their_order(table):
    found = samples(table("lon,lat,v"), "lat,lon")
    assert (chosen(found), found.axis_kind) == ("lat,lon > v", "geographic")


def test_a_column_of_errors(table):
    data = table("x,y,v,s", s=["NA", *RANDOM[1:, 3]])
    for request in ("S", "4"):
        with pytest.warns(GensymWarning, match="left out 1 row"):
            found = samples(data, errors=request)
        assert chosen(found) == "x,y > v" and found.lines.tolist() == [*range(3, 14)]
        assert found.errors.tolist() == RANDOM[1:, 3:4].tolist()
    with pytest.raises(InputError, match="one for each value"):
        samples(table("x,y,v,s,t"), errors="s,t")


def test_points_in_three_dimensions_under_other_names(table):
    found = points(table("depth,Latitude,Longitude,note"), ["lon", "lat", "depth"])
    assert found[1].endswith("Longitude, Latitude, depth")


@pytest.mark.parametrize(
    ("name", "account", "warning"),
    [
        ("rio-magnetic.csv.xz", "37,718 rows; coordinates longitude, latitude; value total_", ""),
        ("glacier_vol87.dat", "8,345 rows; coordinates column 1, column 2;", "skipped line 1"),
        ("mars370d.txt", "370 rows; coordinates column 1, column 2; value column 3", ""),
        ("Oise_Thickness.csv", "1,025 rows; coordinates X, Y; value Thickness;", ""),
    ],
)
def test_published_surveys(shared_data, name, account, warning):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert samples(read_table(shared_data / name)).account.startswith(account)
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)
