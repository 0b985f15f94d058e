// The network and its traffic, as the Python side describes them on standard input.

#pragma once

#include <istream>
#include <vector>

struct StationSpec
{
    int carrier;
    int nBlocks;
    double noiseFigureDb;
    double capacityMbps;
    double bufferMbit;
    int donor; // It is -1 for a wired station.
};

struct LinkSpec
{
    int ue;
    int station;
    std::vector<double> gains; // There is one for each station.
};

struct FileSpec
{
    double timeS;
    int ue;
    long bytes;
};

struct Network
{
    bool usesSounding; // whether ns-3's default link adaptation is left in place
    int subframesPerStep;
    int nUes;
    std::vector<StationSpec> stations;
    std::vector<LinkSpec> links;
    std::vector<FileSpec> files;
};

inline Network
ReadNetwork(std::istream& input)
{
    Network network;
    size_t nStations = 0;
    size_t nLinks = 0;
    size_t nFiles = 0;
    input >> network.usesSounding >> network.subframesPerStep >> network.nUes;
    input >> nStations >> nLinks >> nFiles;

    network.stations.resize(nStations);
    for (StationSpec& station : network.stations)
    {
        input >> station.carrier >> station.nBlocks >> station.noiseFigureDb;
        input >> station.capacityMbps >> station.bufferMbit >> station.donor;
    }
    network.links.resize(nLinks);
    for (LinkSpec& link : network.links)
    {
        input >> link.ue >> link.station;
        link.gains.resize(nStations);
        for (double& gain : link.gains)
        {
            input >> gain;
        }
    }
    network.files.resize(nFiles);
    for (FileSpec& file : network.files)
    {
        input >> file.timeS >> file.ue >> file.bytes;
    }
    return network;
}
